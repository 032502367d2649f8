import numpy as np
import pytest

from benchmarks.verdicts import faulty_site, healthy_site
from tests.sites import describe_section, rows_by_header, upload_section
from tests.support import Site


def standing(site):
    lift, unloading = site.result("safety", "A")["next_lift"], site.result("unloading", "A")
    listed = [
        sorted((one["name"], one["instrument"] or "", one["status"]) for one in verdict["conditions"])
        for verdict in (lift, unloading)
    ]
    lasting = {(alarm["rule"], alarm["subject"], alarm["level"]) for alarm in site.alarms(state="open")}
    return lift["status"], unloading["status"], listed, lasting


@pytest.mark.parametrize("seed", range(6))
def test_verdicts_do_not_depend_on_how_readings_were_split_into_files(service, seed):
    random, simulated = np.random.default_rng(seed), faulty_site(seed)[1] if seed % 2 else healthy_site(seed)[0]
    whole, split, files = upload_section(Site(service.http), simulated), Site(service.http), []
    for header, rows in rows_by_header(simulated).items():
        files += [
            "\n".join([header, *part, ""]) for part in np.array_split(random.permutation(rows), min(3, len(rows)))
        ]
    describe_section(split, simulated)
    for text in random.permutation(files):
        split.upload(str(text))
        if random.random() < 0.3:
            split.settle()
    assert standing(split) == standing(whole)
