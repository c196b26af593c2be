// Lets the search work when the site is opened from disk, where browsers refuse to start a worker.
// The worker's script then runs in a hidden frame. The theme knows this stand-in by the name of this file.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(address) {
      super();
      const frame = document.createElement("iframe");
      frame.hidden = true;
      document.body.append(frame);

      this.scope = frame.contentWindow;
      this.scope.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      this.scope.importScripts = () => {}; // only languages other than English need more scripts
      this.loaded = new Promise((resolve) => {
        const script = this.scope.document.createElement("script");
        script.src = new URL(address, location.href);
        script.onload = resolve;
        this.scope.document.head.append(script);
      });
    }

    postMessage(data) {
      this.loaded.then(() => this.scope.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
