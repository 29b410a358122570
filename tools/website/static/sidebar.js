// The theme restores the sidebar's last position, which may hide the page that a link has opened.
addEventListener("load", () => {
  const sidebar = document.querySelector(".bd-sidebar-primary");
  const entry = sidebar?.querySelector("a.current")?.getBoundingClientRect();
  if (entry && (entry.top < 0 || entry.bottom > innerHeight)) sidebar.scrollTop += entry.top - innerHeight / 2;
});
