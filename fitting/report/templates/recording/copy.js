// As plain text, a typeset power would be flattened into a product, so we write v_M and χ^γ.
function asPlainText(paragraph) {
  const clone = paragraph.cloneNode(true);
  clone.querySelectorAll("sub").forEach((subscript) => subscript.prepend("_"));
  clone.querySelectorAll("sup").forEach((superscript) => superscript.prepend("^"));
  return clone.textContent.trim();
}

// Copy an element both for a word processor and as plain text. Returns whether the browser allowed it.
function copy(element) {
  const paragraphs = element.querySelector("p") ? [...element.querySelectorAll("p")] : [element];
  const fillClipboard = (event) => {
    if (element.matches("pre")) return; // The browser copies a command correctly by itself.
    event.clipboardData.setData("text/html", element.innerHTML);
    event.clipboardData.setData("text/plain", paragraphs.map(asPlainText).join("\n\n"));
    event.preventDefault();
  };
  // Copying a selection needs no permission. If it fails, the text stays selected for the user to copy.
  getSelection().selectAllChildren(element);
  document.addEventListener("copy", fillClipboard, { once: true });
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", fillClipboard);
  return isCopied;
}

for (const button of document.querySelectorAll("[data-copies]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    button.textContent = copy(document.getElementById(button.dataset.copies)) ? "Copied" : "Selected";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
}
// On paper nothing can be unfolded.
addEventListener("beforeprint", () => document.querySelectorAll(".fold").forEach((fold) => (fold.open = true)));
