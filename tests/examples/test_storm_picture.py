import subprocess
import sys
from pathlib import Path

from matplotlib.image import imread

SCRIPT = Path(__file__).parents[2] / "examples" / "storm_picture.py"


def test_the_picture_shows_a_band_and_alerts(tmp_path):
    subprocess.run([sys.executable, SCRIPT, tmp_path / "storm.png"], check=True)
    red, _, blue, _ = imread(tmp_path / "storm.png").T
    assert (blue > red + 0.1).mean() > 0.02
    assert (red > blue + 0.1).mean() > 0.02
