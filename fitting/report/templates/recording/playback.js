// Plays the clips of the recording and of the models side by side, each on its own canvas.
(() => {
  const GRID = 1000, TURN = 100, LAYERS = 100; // the units of positions, headings and z in a clip
  const COLORS = { data: "#1a1a1a", school: "#009e73", model: "#d55e00" };
  const OTHER_COLOR = "#e69f00";
  const { interval, others, ...own } = JSON.parse(document.getElementById("clips").textContent);
  const clips = { ...own, ...others };
  const figure = document.getElementById("playback");
  const [button, slider, clock] = ["button", "input", "output"].map((tag) => figure.querySelector(tag));
  const frames = clips.data.x.length;
  const inSeconds = figure.dataset.unit === "s";
  // It plays in real time, unless that is too fast or too slow to watch.
  const delay = Math.min(Math.max(inSeconds ? 1000 * interval : 0, 60), 250);
  let timer = null;

  function draw(canvas, frame) {
    const name = canvas.dataset.source, clip = clips[name];
    const pen = canvas.getContext("2d");
    const radius = (GRID * figure.dataset.radius) / clip.extent;
    const usual = Math.min(Math.max(radius / 5, 12), 20); // small enough that neighbors seldom overlap
    pen.setTransform(canvas.width / GRID, 0, 0, canvas.height / GRID, 0, 0);
    pen.clearRect(0, 0, GRID, GRID);
    pen.globalAlpha = 1;
    pen.fillStyle = pen.strokeStyle = "#8a9096";
    pen.lineWidth = 4;
    pen.beginPath();
    for (const [x, y] of clip.wall) pen.lineTo(x, y);
    pen.closePath();
    pen.stroke();
    pen.fillRect(30, GRID - 40, radius, 10); // the scale bar
    pen.fillStyle = "#dfe2e5";
    for (const corners of clip.obstacles) {
      pen.beginPath();
      for (const [x, y] of corners) pen.lineTo(x, y);
      pen.closePath();
      pen.fill();
      pen.stroke();
    }
    pen.fillStyle = COLORS[name] ?? OTHER_COLOR;
    clip.x[frame].forEach((x, k) => {
      const y = clip.y[frame][k], heading = clip.heading[frame][k];
      const height = clip.z ? clip.z[frame][k] / LAYERS : null;
      const size = height === null ? usual : usual * (0.6 + 1.2 * height);
      if (height !== null) pen.globalAlpha = 0.25 + 0.75 * height;
      pen.beginPath();
      if (heading < 0) {
        pen.arc(x, y, size / 2.5, 0, 2 * Math.PI);
      } else {
        // These are the corners of an arrowhead, as angles from the heading and distances from the center.
        for (const [turn, reach] of [[0, 1.3], [2.6, 1], [Math.PI, 0.5], [-2.6, 1]]) {
          const angle = (2 * Math.PI * heading) / TURN + turn;
          pen.lineTo(x + size * reach * Math.cos(angle), y + size * reach * Math.sin(angle));
        }
      }
      pen.fill();
    });
  }

  function show(frame) {
    slider.value = frame;
    const time = frame * interval;
    clock.value = inSeconds ? `${time.toFixed(2)} s` : `frame ${Math.round(time)}`;
    for (const canvas of figure.querySelectorAll("canvas")) draw(canvas, frame);
  }

  function play(on) {
    clearInterval(timer);
    timer = on ? setInterval(() => show((slider.valueAsNumber + 1) % frames), delay) : null;
    button.textContent = on ? "Pause" : "Play";
  }

  // It plays while in view, until the reader takes over.
  const watcher = new IntersectionObserver((entries) => play(entries.at(-1).isIntersecting));
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) watcher.observe(figure);
  button.addEventListener("click", () => {
    watcher.disconnect();
    play(timer === null);
  });
  slider.addEventListener("input", () => {
    watcher.disconnect();
    play(false);
    show(slider.valueAsNumber);
  });
  slider.max = frames - 1;
  show(0);
})();
