"""Rebuild the sample day that ships with the package: `python -m app.samples`."""

from pathlib import Path

from app.samples import SAMPLE_DAY_FILE
from app.samples.synthetic import quotes_csv, synthetic_day

if __name__ == "__main__":
    path = Path(__file__).with_name(SAMPLE_DAY_FILE)
    path.write_bytes(quotes_csv([synthetic_day()]))
    print(f"Wrote {path}")
