/** Runs in the browser. It mends the page in place, so that a selection or a scrolled table outlasts each frame. */
export const LIVE_SCRIPT = `
function mend(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || !old.attributes) return old.replaceWith(fresh);
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const [olds, news] = [[...old.childNodes], [...fresh.childNodes]];
  news.forEach((child, i) => (i < olds.length ? mend(olds[i], child) : old.append(child)));
  for (const child of olds.slice(news.length)) child.remove();
}
const source = new EventSource('live');
source.onmessage = ({ data }) => {
  const { html, last } = JSON.parse(data);
  if (last) source.close();
  const holder = document.createElement('template');
  holder.innerHTML = html;
  mend(document.querySelector('main'), holder.content.firstChild);
  document.title = document.querySelector('h1').textContent;
  document.body.className = last ? 'ended' : 'live';
};
source.onerror = () => (document.body.className = 'cut-off');
`;
