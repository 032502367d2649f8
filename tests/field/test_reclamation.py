from tests.support import Site


def test_real_plates_give_the_same_figures_in_a_zone_as_alone(service, field_data):
    files, alone, zoned = sorted((field_data / "reclamation").glob("SM-*.csv")), Site(service.http), Site(service.http)
    zoned.upload("Instrument,Type,Zone\n" + "".join(f"{file.stem},Plate,A\n" for file in files))
    for site, file in ((site, file) for site in (alone, zoned) for file in files):
        site.upload(file.read_bytes(), file.name)
    for site in (alone, zoned):  # so that each young plate has learnt from all the others
        site.settle().post("/recompute")
    listed = {one["name"]: one for one in zoned.result("zone", "A")["plates"]}
    for name in (file.stem for file in files):
        own, in_zone = (site.result("settlement", name) for site in (alone, zoned))
        for figure in ("settlement_mm", "rate_mm_day", "asaoka", "hyperbolic", "window", "forecast"):
            assert in_zone[figure] == own[figure], (name, figure)
        assert in_zone["unloading"]["checks"] == own["unloading"]["checks"]
        assert listed[name]["consolidation"] == own["headline"]["consolidation"]
    assert len(listed) == 10
