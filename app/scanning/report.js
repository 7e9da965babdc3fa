const [player, video, failure, save] = ["dialog", "video", "#failure", "#save"].map((each) =>
  document.querySelector(each));
for (const link of document.querySelectorAll("a.clip")) link.onclick = (event) => {
  event.preventDefault();
  failure.textContent = "";
  video.hidden = save.hidden = false;
  video.src = save.href = link.href;
  player.showModal();
};
function fail(cause, isThere) {
  failure.textContent = `The clip ${cause}`;
  video.hidden = true;
  save.hidden = !isThere;
}
video.onerror = () => {
  const foreign = "cannot be played by this browser. Download it, and open it in a player such as VLC.";
  const gone = "is gone: it is no longer where the scan put it, or this report was moved without it.";
  fail(`is gone, or ${foreign}`, true);
  // A page from a file may not fetch another, but a preload tells whether that is there.
  const probe = Object.assign(document.createElement("link"), {rel: "preload", as: "fetch", href: video.src});
  probe.onload = () => fail(foreign, true);
  probe.onerror = () => fail(gone, false);
  player.append(probe);
};
player.onclose = () => video.pause();
