"""Blank files in the plain layout."""

from pipeline.model.instrument_kinds import KINDS

TEMPLATES = {
    "register": "instrument,type,section,chainage_m,offset_m,easting_m,northing_m,depth_m",
    **{name: header for kind in KINDS.values() for name, header in kind.templates.items()},
    "pile-test": "foundation,test,test_kind,diameter_m,length_m,modulus_gpa,load_kn,minutes,settlement_mm",
    "plate-test": "foundation,test,test_kind,plate_width_m,load_kpa,minutes,gauge_1_mm,gauge_2_mm",
    "interpreted-tests": (
        "site,test,diameter_m,replacement_ratio,pile_capacity_kn,soil_capacity_kpa,composite_capacity_kpa"
    ),
}
