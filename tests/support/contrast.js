// Every visible text with its contrast by WCAG, against the worst of the colours that lie behind it.
() => {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const pixel = (colour) => {
    canvas.clearRect(0, 0, 1, 1);
    canvas.fillStyle = colour;
    canvas.fillRect(0, 0, 1, 1);
    return [...canvas.getImageData(0, 0, 1, 1).data];
  };
  const linear = (part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4);
  const luminance = (colour) =>
    [0.2126, 0.7152, 0.0722].reduce((sum, weight, at) => sum + weight * linear(pixel(colour)[at] / 255), 0);
  const behind = (node) => {
    const { backgroundColor, backgroundImage, backgroundRepeat } = getComputedStyle(node);
    // A layer that does not repeat is a bar along an edge, clear of the text.
    const stripes = !backgroundRepeat.startsWith("no-repeat") && backgroundImage.match(/rgb\(.*?\)/g);
    return stripes || (pixel(backgroundColor)[3] ? [backgroundColor] : behind(node.parentElement));
  };
  const found = [];
  for (const node of document.body.querySelectorAll("*")) {
    if (!node.checkVisibility()) continue;
    const before = getComputedStyle(node, "::before");
    const texts = [...node.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE);
    for (const [text, colour] of [
      [texts.map((child) => child.data).join(""), getComputedStyle(node).color],
      [before.content.match(/^"(.*)"$/)?.[1] ?? "", before.color],
    ]) {
      for (const ground of text.trim() ? behind(node) : []) {
        const [dark, light] = [luminance(colour), luminance(ground)].sort((one, other) => one - other);
        found.push([(light + 0.05) / (dark + 0.05), text, colour, ground]);
      }
    }
  }
  return found;
};
