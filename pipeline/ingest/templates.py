"""Blank files in the plain layout."""

TEMPLATES = {
    "register": "instrument,type,section,chainage_m,offset_m,easting_m,northing_m,depth_m",
    "plate": "instrument,time,settlement_mm,fill_height_m",
    "plate-levels": "instrument,time,level_m,rod_extension_m,ground_level_m",
    "deep-marker": "instrument,time,depth_m,settlement_mm",
    "side-stake": "instrument,time,lateral_mm",
    "side-stake-coordinates": "instrument,time,easting_m,northing_m",
    "inclinometer": "instrument,time,depth_m,a0,a180,b0,b180,probe_constant",
    "inclinometer-profile": "instrument,time,depth_m,cumulative_a_mm,cumulative_b_mm",
    "piezometer": "instrument,time,pore_pressure_kpa",
    "vibrating-wire": "instrument,time,digits,temperature_c",
    "vacuum": "instrument,time,vacuum_kpa",
    "load-history": "section,time,fill_height_m",
    "vane": "instrument,time,depth_m,vane_kpa",
    "cone": "instrument,time,depth_m,cone_kpa",
    "pressure-cells": "instrument,time,pile_pressure_kpa,soil_pressure_kpa",
    "pile-test": "foundation,test,test_kind,diameter_m,length_m,modulus_gpa,load_kn,minutes,settlement_mm",
    "plate-test": "foundation,test,test_kind,plate_width_m,load_kpa,minutes,gauge_1_mm,gauge_2_mm",
    "interpreted-tests": (
        "site,test,diameter_m,replacement_ratio,pile_capacity_kn,soil_capacity_kpa,composite_capacity_kpa"
    ),
}
