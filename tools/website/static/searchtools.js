// Takes the place of Sphinx's search. search.py writes SEARCH_INDEX, and Sphinx gives the stemmer.
const EXCERPT_LENGTH = 260;
const WORD = /\p{Script=Han}|[^\P{L}\p{Script=Han}]+|\p{N}+|\+/gu; // Chinese has no spaces
const LABELS = { figure: "fig", figures: "fig", equation: "eq", equations: "eq", eqs: "eq" };
const stems = new Map(Object.entries(LABELS));

function stem(word) {
  if (!stems.has(word)) stems.set(word, new Stemmer().stemWord(word));
  return stems.get(word);
}

// The stems of a text between spaces, in which "Figs. 4 to 6" has become " fig 4 fig 5 fig 6 ".
function normalise(text) {
  const words = (text.toLowerCase().match(WORD) ?? []).map(stem).join(" ");
  const spelledOut = (_, label, first, link, last) => {
    const range = Array.from({ length: last - first + 1 }, (_, k) => Number(first) + k);
    return (link === "to" ? range : [first, last]).map((number) => `${label} ${number}`).join(" ");
  };
  return ` ${words.replace(/\b(fig|tabl|eq) (\d\d?) (to|and) (\d\d?)\b/g, spelledOut)} `;
}

// Each test outranks those before it. Within a rank, the page's title and the mentions decide.
function judge(entry, phrase, words) {
  const names = entry.names.map(normalise);
  const prose = entry.prose.map(normalise);
  const everything = [...names, ...prose, normalise(entry.others)].join("");
  const holds = (text) => words.filter((word) => text.includes(word)).length;
  const mentions = prose.filter((text) => text.includes(phrase)).length;
  const defines = entry.defines && names.includes(phrase);
  const tests = [
    holds(everything) === words.length,
    everything.includes(phrase),
    mentions > 0,
    names.some((name) => holds(name) === words.length),
    names.some((name) => name.includes(phrase)),
    names.includes(phrase),
    defines,
  ];
  const rank = tests.lastIndexOf(true) + 1;
  const inTitle = normalise(entry.title).includes(phrase);
  const fits = prose.map((text) => (text.includes(phrase) ? Infinity : holds(text)));
  const opens = defines || names[0].includes(phrase);
  const paragraph = entry.prose[opens ? 0 : fits.indexOf(Math.max(...fits))];
  return { entry, rank, defines, paragraph, score: 4 * rank + 2 * inTitle + mentions / (mentions + 1) };
}

// The best entry of each page, and every definition, with the best first.
function search(query) {
  const phrase = normalise(query);
  const telling = query.toLowerCase().split(/\s+/).filter((word) => !stopwords.has(word));
  // A word may be the start of a longer one, but a number or a single letter may not.
  const words = (normalise(telling.join(" ")).match(/\S+/g) ?? [])
    .map((word) => (/^(\d+|.)$/.test(word) ? ` ${word} ` : ` ${word}`));
  if (!phrase.trim()) return [];
  const pages = new Set();
  return SEARCH_INDEX.map((entry) => judge(entry, phrase, words.length ? words : [phrase]))
    .filter(({ rank }) => rank > 0)
    .sort((a, b) => b.score - a.score)
    .filter(({ entry, defines }) => (!pages.has(entry.page) && pages.add(entry.page)) || defines)
    .map(({ entry, paragraph }) => ({
      address: `${entry.page}#${entry.anchor}`,
      heading: [...new Set([entry.title, entry.names[0]])].join(" › "),
      excerpt: excerpt(paragraph ?? opening(entry.page), phrase, words),
    }));
}

function opening(page) {
  return SEARCH_INDEX.find((entry) => entry.page === page && entry.prose.length)?.prose[0] ?? "";
}

// A paragraph, or if it is long, the part from the sentence that matches.
function excerpt(paragraph, phrase, words) {
  if (paragraph.length <= EXCERPT_LENGTH) return paragraph;
  const sentences = paragraph.split(/(?<=[.?!] (?=[A-Z])|。)/);
  const places = [phrase, ...words].map((part) => sentences.findIndex((s) => normalise(s).includes(part)));
  const rest = sentences.slice(places.find((place) => place >= 0)).join("");
  return rest.length <= EXCERPT_LENGTH ? rest : `${rest.slice(0, EXCERPT_LENGTH).replace(/ \w*$/, "")} …`;
}

document.addEventListener("DOMContentLoaded", () => {
  const box = document.getElementById("search-results");
  const query = new URLSearchParams(location.search).get("q");
  if (!box || !query) return;
  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
  for (const input of document.querySelectorAll("input[name=q]")) input.value = query;
  const results = search(query);
  const count = ["Nothing was found.", "One result."][results.length] ?? `${results.length} results.`;
  add(box, "p", { className: "search-summary", textContent: count });
  const list = add(box, "ul", { className: "search" });
  for (const { address, heading, excerpt } of results) {
    const item = add(list, "li");
    add(item, "a", { href: address, textContent: heading });
    add(item, "p", { className: "context", textContent: excerpt });
  }
});
