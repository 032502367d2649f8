# The trial of Lin, Guo and Zhang at Ligang: its outline and its table 2. The paper prints no dates, so these are made up.
project: {key: ligang, name: Ligang trial, timezone: Asia/Shanghai}
sections:
  - name: Trial
    geometry: {base_width_m: 30, side_slope: 1.5}
    fill: {unit_weight_kn_m3: 17.686}  # 107 kPa over 6.05 m
    drains: {spacing_m: 1.6, pattern: triangle, length_m: 6.5}
    layers:
      - {name: 1a crust, thickness_m: 1.6, unit_weight_kn_m3: 18.2, modulus_kpa: 3200, su_kpa: 30, phi_cu_deg: 18}
      - {name: 1b mud, thickness_m: 3.5, unit_weight_kn_m3: 18.2, modulus_kpa: 1400, su_kpa: 15, phi_cu_deg: 16,
         strength_ratio: 0.24}
      - {name: 3 silt, thickness_m: 4.8, unit_weight_kn_m3: 18.9, modulus_kpa: 12000}
      - {name: 4 silty sand, thickness_m: 7.1, unit_weight_kn_m3: 18.9, modulus_kpa: 11000}
      - {name: 5 fine sand, thickness_m: 6.7, unit_weight_kn_m3: 19.2, modulus_kpa: 13000}
      - {name: 6 silt, thickness_m: 4.1, unit_weight_kn_m3: 19.1, modulus_kpa: 11000}
    loads:
      - {time: 2025-01-01, load_kpa: 0}
      - {time: 2025-01-20, load_kpa: 59.4}
      - {time: 2025-04-20, load_kpa: 59.4}
      - {time: 2025-05-10, load_kpa: 107}
