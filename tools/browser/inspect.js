// Lists what is wrong with the page as it stands: contrast, labels, overflow and jargon.
(forPatients) => {
  const problems = [];
  const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
  const luminance = (colour) => channels(colour).slice(0, 3).map((c) => c / 255).map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4))
    .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0);
  const background = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    return channels(colour)[3] === 0 ? background(element.parentElement) : colour;
  };
  for (const element of document.querySelectorAll("body *")) {
    if (!element.checkVisibility()) continue;
    if ([...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim())) {
      const [dark, light] = [getComputedStyle(element).color, background(element)].map(luminance).sort((a, b) => a - b);
      if ((light + 0.05) / (dark + 0.05) < 4.5) problems.push(`low contrast: ${element.textContent}`);
    }
    if (element.matches("input, select, textarea, progress") && !element.labels.length && !element.ariaLabel) problems.push(`no label: ${element.outerHTML}`);
    if (element.matches("a, button") && !element.textContent.trim()) problems.push(`no name: ${element.outerHTML}`);
    if (element.matches("main img, main script, dialog img")) problems.push(`markup was parsed: ${element.outerHTML}`);
  }
  if (document.documentElement.scrollWidth > innerWidth) problems.push("the page scrolls sideways");
  const jargon = forPatients && document.body.innerText.match(/shard|epoch|encapsulat/i);
  if (jargon) problems.push(`jargon: ${jargon}`);
  return problems;
}
