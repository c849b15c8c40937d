// MetaMask's own provider, as its extension puts it in a page. The other end is in metamask.mjs.
import { initializeProvider } from "@metamask/providers";
import { Duplex } from "readable-stream";

const connectionStream = new Duplex({
  objectMode: true,
  read() {},
  write(request, _, next) {
    window.askExtension(request).then((reply) => connectionStream.push(reply));
    next();
  },
});
window.hearExtension = (notification) => connectionStream.push(notification);

const icon = `data:image/svg+xml,${encodeURIComponent('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><rect width="9" height="9" fill="#e8852b"/></svg>')}`;
initializeProvider({
  connectionStream, shouldSendMetadata: false, shouldAnnounceCaip294: false,
  providerInfo: { uuid: crypto.randomUUID(), name: "MetaMask", icon, rdns: "io.metamask" },
});
