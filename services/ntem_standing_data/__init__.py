"""The register: participants, units, connection points, contracts, rules and credentials."""
