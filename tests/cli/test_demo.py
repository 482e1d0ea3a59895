import re

from streaming import invoke, records


def test_the_demo_shows_a_storm_and_intervals_that_hold():
    text = invoke("demo").stdout
    held = dict(re.findall(r"(EWR|JFK|LGA) +[\d,]+ +([\d.]+)%", text))
    assert "nycflights13" in text
    assert re.search(r"mph .* alert", text)
    assert len(held) == 3
    assert all(90 < float(share) < 99 for share in held.values())


def test_the_demos_data_give_alerts_at_each_airport(tmp_path):
    (tmp_path / "wind.csv").write_text(invoke("demo", "--data").stdout)
    found = records(tmp_path / "wind.csv", "--key=airport", "--value=wind")
    assert {record["key"] for record in found} == {"EWR", "JFK", "LGA"}
