import type { JSX } from "preact";
import type { Health } from "../shapes.ts";

const STEP = 20;
const HEIGHT = 80;

const hourOf = (at: number): string => `${new Date(at).getHours()}:00`;

export function Chart({ hours }: Pick<Health, "hours">): JSX.Element {
  const most = Math.max(1, ...hours.flatMap(({ received, pushed }) => [received, pushed]));
  const total = (key: "received" | "pushed"): string =>
    hours.reduce((sum, hour) => sum + hour[key], 0).toLocaleString();
  const bar = (x: number, n: number, tone: string): JSX.Element => {
    const height = Math.max(n > 0 ? 2 : 0.5, (n / most) * HEIGHT);
    return <rect class={tone} x={x} y={HEIGHT - height} width={8} height={height} rx={1} />;
  };
  return (
    <figure class="card chart">
      <figcaption>
        <span class="received">
          <b>{total("received")}</b> events received
        </span>
        <span class="woken">
          <b>{total("pushed")}</b> wake-ups
        </span>
      </figcaption>
      <svg
        viewBox={`0 0 ${hours.length * STEP} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label="Events received and wake-ups in each of the last 24 hours"
      >
        {hours.map(({ at, received, pushed }, i) => (
          <g key={at}>
            <title>{`${hourOf(at)} · ${received} received, ${pushed} wake-ups`}</title>
            {bar(i * STEP + 1, received, "received")}
            {bar(i * STEP + 10, pushed, "woken")}
          </g>
        ))}
      </svg>
      <div class="axis faint">
        <span>24 hours ago</span>
        <span>now</span>
      </div>
    </figure>
  );
}

export function HealthView({
  health: { hours, parts, refusals },
}: {
  health: Health;
}): JSX.Element {
  const all =
    refusals.length > 0 ? [{ name: "refused", lines: refusals, isWrong: true }, ...parts] : parts;
  return (
    <div class="page scroll">
      <Chart hours={hours} />
      <dl class="card parts">
        {all.map(({ name, lines, isWrong }) => (
          <div key={name} class={isWrong ? "wrong" : ""}>
            <dt>{name}</dt>
            <dd>
              {lines.map((line) => (
                <p key={line}>{line}</p>
              ))}
            </dd>
          </div>
        ))}
      </dl>
    </div>
  );
}
