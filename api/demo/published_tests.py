"""Load tests from two papers.

He, Zhang and Du (2003), on the reduction coefficient for soil between short CFG piles: nine composite tests.
Pan Shisheng, on static load transfer in piles: one instrumented bored pile.
"""

from pipeline.model.subjects import Site

PAN_PILE = "Pan's pile"
# site: diameter in m, soil capacity in kPa, and each test's name, replacement ratio, pile kN and composite kPa
HE_TESTS = {
    "Beiyuan 4-02": (0.4, 195, [("D2", 0.18, 180, 420), ("D3", 0.18, 190, 420)]),
    "Zongcan": (
        0.45,
        154,
        [("S4-2", 0.217, 250, 461), ("S4-3", 0.217, 250, 461), ("S5-2", 0.204, 250, 442), ("S5-3", 0.204, 250, 442)],
    ),
    "Fangguan 5": (0.4, 145, [("3", 0.1188, 220, 324)]),
    "Jianguo B": (0.4, 250, [("1", 0.096, 222, 380), ("2", 0.096, 222, 390)]),
}
PAN_LOADS_KN = tuple(range(1400, 9101, 700))
PAN_HEAD_MM = (1.08, 1.57, 2.17, 2.87, 3.44, 4.17, 4.71, 5.39, 6.18, 7.20, 11.73, 25.38)
PAN_FORCES_KN = {  # by depth in m
    1.4: (1492, 2130, 2836, 3491, 4188, 4973, 5585, 6386, 7069, 7501, 8280, 9070),
    4.6: (1354, 1987, 2696, 3335, 4056, 4856, 5454, 6243, 6891, 7304, 8131, 9010),
    9.2: (1011, 1491, 2077, 2607, 3256, 3946, 4501, 5186, 5752, 6116, 6820, 7514),
    14.6: (747, 1134, 1609, 2062, 2583, 3147, 3594, 4139, 4603, 4903, 5446, 5965),
    24.5: (174, 298, 436, 575, 724, 898, 1047, 1247, 1398, 1560, 1809, 2034),
    26.6: (37, 75, 129, 160, 221, 290, 340, 417, 523, 604, 769, 879),
}
SITE = Site.model_validate(
    {
        "project": {
            "key": "published-tests",
            "name": "Published load tests",
            "timezone": "Asia/Shanghai",
            "description": (
                "Nine composite tests from He, Zhang and Du (2003), and an instrumented pile from Pan Shisheng's "
                "paper on static load transfer in piles."
            ),
        },
        "load_tests": [{"name": PAN_PILE, "kind": "pile", "diameter_m": 1.1, "length_m": 26.6, "modulus_gpa": 27}],
    }
)


def files() -> dict[str, str]:
    he = ["site,test,diameter_m,soil_capacity_kpa,replacement_ratio,pile_capacity_kn,composite_capacity_kpa"]
    for site, (diameter_m, soil_kpa, tests) in HE_TESTS.items():
        he += [",".join(map(str, (site, name, diameter_m, soil_kpa, *figures))) for name, *figures in tests]
    pan = ["test,load_kn,settlement_mm," + ",".join(f"force_{depth}m_kn" for depth in PAN_FORCES_KN)]
    pan += [
        ",".join(map(str, (PAN_PILE, *row)))
        for row in zip(PAN_LOADS_KN, PAN_HEAD_MM, *PAN_FORCES_KN.values(), strict=True)
    ]
    return {"he-2003-composite-tests.csv": "\n".join(he), "pan-instrumented-pile.csv": "\n".join(pan)}
