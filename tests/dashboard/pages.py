"""Ways of looking at the page, as a user would."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

GUTTER = 40
_PAINTED = """([name, gutter, shares]) => {
    const canvas = document.querySelector(`[aria-label="${name} lane"]`);
    const pixel = (share) => canvas.getContext("2d")
        .getImageData(gutter + share * (canvas.width - gutter), canvas.height - 2, 1, 1).data;
    const hex = (bytes) => [...bytes.slice(0, 3)].map((byte) => byte.toString(16).padStart(2, 0));
    const well = getComputedStyle(canvas).getPropertyValue("--well");
    const colours = shares.map((share) => `#${hex(pixel(share)).join("")}`);
    return colours.map((colour) => (colour === well ? null : colour));
}"""


def colours_along(page, lane, shares):
    """The colour at the foot of a lane at shares of its width, or None where nothing is drawn."""
    return page.evaluate(_PAINTED, [lane, GUTTER, shares])


def point_on(page, lane, share):
    box = page.get_by_label(f"{lane} lane").bounding_box()
    return box["x"] + GUTTER + share * (box["width"] - GUTTER), box["y"] + box["height"] / 2


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def expect_column(page, number, texts):
    expect(page.locator(f"#segment-rows .row > :nth-child({number})")).to_have_text(texts)


def expect_starts(page, starts):
    expect_column(page, 2, starts)


def expect_labels(page, labels):
    expect_column(page, 4, labels)


def record_sound(page):
    """Note in `window.sounds` each tone that starts, and each buffer's [when, seconds]."""
    page.evaluate("""() => {
        window.sounds = [];
        for (const { prototype } of [AudioBufferSourceNode, OscillatorNode]) {
            const { start } = prototype;
            prototype.start = function (when) {
                sounds.push(this.buffer ? [when, this.buffer.duration] : "tone");
                start.call(this, when);
            };
        }
    }""")


def serious_findings(page, within="html"):
    violations = Axe().run(page, within).response["violations"]
    serious = [each for each in violations if each["impact"] in ("serious", "critical")]
    return [(each["id"], node["target"]) for each in serious for node in each["nodes"]]
