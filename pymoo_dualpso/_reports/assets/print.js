// Fitting the page on paper, where nothing can scroll.
"use strict";

const wideParts = () => document.querySelectorAll("#scatter > *, #parallel, .wide > table");

// A browser prints before a plot could be drawn again. So we lay the page out for paper, and shrink what is too wide.
addEventListener("beforeprint", () => {
  document.body.classList.add("printing");
  for (const part of wideParts()) part.style.zoom = Math.min(document.body.clientWidth / part.scrollWidth, 1);
});

addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  for (const part of wideParts()) part.style.zoom = "";
});
