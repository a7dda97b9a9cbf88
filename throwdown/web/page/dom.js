// Making elements. Text only ever enters the page as text, so no name from a user's file can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else made.setAttribute(name, value);
  }
  made.append(...children.flat());
  return made;
}

/** A function that calls `action` once it has not been called again for so many milliseconds. */
export function delayed(action, pause) {
  let timer;
  const later = () => {
    clearTimeout(timer);
    timer = setTimeout(action, pause);
  };
  later.cancel = () => clearTimeout(timer);
  return later;
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}
