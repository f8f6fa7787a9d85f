"""Makes the README's picture, of the synthetic sample day: `python -m tests.web.screenshot`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.processes import Service
from tests.web.browser import Dashboard, chromium

PICTURE = Path(__file__).parents[2] / "docs" / "dashboard.png"


def main():
    with (
        TemporaryDirectory() as folder,
        Service(folder, workers=2) as service,
        chromium() as browser,
    ):
        window = {"viewport": {"width": 1280, "height": 696}, "device_scale_factor": 1.5}
        dashboard = Dashboard(browser, service.url, **window)
        dashboard.open().press("Calibrate the sample day")
        dashboard.chart("Smile of 2024-12-18")
        dashboard.page.mouse.move(0, 0)
        dashboard.page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
