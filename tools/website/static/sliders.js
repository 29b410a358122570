// Show the frame that belongs to the sliders' positions. slider_frames.py draws the frames.
document.addEventListener("input", ({ target }) => {
  const box = target.closest(".sliders");
  if (!box) return;
  const frames = JSON.parse(box.dataset.frames);
  const inputs = [...box.querySelectorAll("input")];
  const frame = () => frames[inputs.map((input) => input.value).join("-")];

  // Where not every combination was drawn, the other sliders go back to their start, last first.
  for (const input of [...inputs].reverse()) {
    if (!frame() && input !== target) input.value = input.defaultValue;
  }
  for (const input of inputs) {
    const label = JSON.parse(input.dataset.labels)[input.value];
    input.nextElementSibling.textContent = label;
    input.setAttribute("aria-valuetext", label);
  }
  box.querySelector("img").src = frame();
});
