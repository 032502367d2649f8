# An example site file; the values are made up. Only the project's key and name, and each item's name, are required.
project:
  key: ring-road
  name: Ring road, contract 2
  timezone: Asia/Shanghai
  limits: {code: JTG D30, required_factor_of_safety: 1.3}
  unloading: {preset: highway}
  report: {every: week, weekday: 1, hour: 8, format: docx}

sections:
  - name: K1+200
    chainage_m: 1200
    geometry: {base_width_m: 44, side_slope: 1.5}
    fill: {unit_weight_kn_m3: 19, cohesion_kpa: 5, phi_deg: 30}
    water_depth_m: 1.0
    drains: {spacing_m: 1.2, pattern: triangle, length_m: 12, smear_ratio: 2, permeability_ratio: 3}
    layers:
      - {name: Crust, thickness_m: 1.5, su_kpa: 30, phi_cu_deg: 18, modulus_kpa: 3500, cv_m2_year: 4}
      - {name: Soft clay, thickness_m: 10, unit_weight_kn_m3: 17, su_kpa: 16, phi_cu_deg: 15, strength_ratio: 0.24,
         modulus_kpa: 1600, cv_m2_year: 2, ch_m2_year: 4}
      - {name: Sand, thickness_m: 5, drained: true, phi_deg: 32}
    # Corners of the load history. Not needed when the plates' files have a fill column.
    loads:
      - {time: 2025-03-01, fill_height_m: 0}
      - {time: 2025-03-25, fill_height_m: 2.5}
    # A ditch beside the right toe
    ground_profile: [{offset_m: 25, level_m: 0}, {offset_m: 27, level_m: -1}, {offset_m: 29, level_m: 0}]
    traffic_kpa: 10
    planned_lift_m: 0.5
    unloading: {service_load_kpa: 60}

instruments:
  - name: SP-1
    section: K1+200
    offset_m: 0
    aliases: [沉降板1]
    rod_extensions: [{time: 2025-03-20, length_m: 1.0}]
  - {name: DM-1, kind: deep_marker, section: K1+200, depth_m: 11.5}
  - {name: ST-1L, kind: side_stake, section: K1+200, offset_m: -24, outward_bearing_deg: 270}
  - {name: IN-1R, kind: inclinometer, section: K1+200, offset_m: 23, casing: {stable_below_m: 14}}
  - name: PZ-1
    kind: piezometer
    section: K1+200
    depth_m: 6
    calibrations: [{time: 2025-02-20, kpa_per_digit: -0.105, zero_digits: 8920}]
    thresholds: [{quantity: excess_pressure_kpa, warning: 40, action: 55}]

foundations:
  - name: Culvert 3
    column_type: cfg
    diameter_m: 0.4
    replacement_ratio: 0.08
    design: {composite_capacity_kpa: 300, pile_capacity_kn: 350, soil_capacity_kpa: 100, beta: 0.9, depth_m: 2}

load_tests:
  - {name: P-17, kind: pile, foundation: Culvert 3, length_m: 14, modulus_gpa: 25}
