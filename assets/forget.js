// The work is forgotten: load this page afresh, and tell the browser's other tabs to do so (page.js).
export default () => {
  try {
    localStorage.gripForgotten = Date.now();
  } catch {
    // The browser forbids storage, so its other tabs share nothing with this one.
  }
  location.replace(location.pathname);
};
