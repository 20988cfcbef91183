import { byId } from '../views/dom.js';
import { showRace, showVerdict } from '../views/race.js';
import { runLane } from './lane.js';

const nextFrame = (): Promise<number> => new Promise(requestAnimationFrame);

async function play(): Promise<void> {
  // The page's first paint would stall the clock, and a hidden tab's timers run late.
  await nextFrame();
  await nextFrame();
  const startedAt = performance.now();
  const elapsedMs = (): number => performance.now() - startedAt;
  const lanes = { plain: runLane('plain', elapsedMs), limited: runLane('limited', elapsedMs) };
  const isAnimated = !matchMedia('(prefers-reduced-motion: reduce)').matches;
  let frame = 0;
  function draw(): void {
    showRace(lanes, elapsedMs());
    if (isAnimated) frame = requestAnimationFrame(draw);
  }
  draw();
  await Promise.all(Object.values(lanes).map(({ finished }) => finished.then(() => showRace(lanes, elapsedMs()))));
  cancelAnimationFrame(frame);
  showVerdict(lanes);
}

export function startRace(): void {
  const replay = byId('race-run');
  async function playUnlessRunning(): Promise<void> {
    if (replay.getAttribute('aria-disabled') === 'true') return;
    // `disabled` would take the keyboard's focus away.
    replay.setAttribute('aria-disabled', 'true');
    byId('race-verdict').textContent = '';
    await play();
    replay.removeAttribute('aria-disabled');
  }
  replay.addEventListener('click', playUnlessRunning);
  void playUnlessRunning();
}
