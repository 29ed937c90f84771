"""Where other people's circuits are in the folder given by --data: in clones, under their upstream paths."""

_TESSERACT = "tesseract-decoder/testdata/{}/r={d},d={d},p={p},noise=si1000,c={code},q={qubits},{rest}.stim"


def _tesseract(folder: str, code: str, d: int, p: float, qubits: int, rest: str = "gates=cz") -> str:
    return _TESSERACT.format(folder, code=code, d=d, p=p, qubits=qubits, rest=rest)


def surface(d: int) -> str:
    return _tesseract("surfacecodes", "surface_code_Z", d, 0.002, 2 * d * d - 1)


def superdense(d: int, p: float) -> str:
    return _tesseract("colorcodes", "superdense_color_code_X", d, p, (3 * d * d - 1) // 2)


def midout(d: int, p: float, basis: str) -> str:
    return _tesseract("colorcodes", f"midout_color_code_{basis}", d, p, {3: 9, 7: 43}[d])


def transversal_cnot(d: int, p: float, basis: str) -> str:
    return _tesseract("surface_code_trans_cx_circuits", f"surface_code_trans_cx_{basis}", d, p, 4 * d * d - 2)


def bicycle(n: int, p: float) -> str:
    d, rest = n // 12, "iscolored=True,A_poly=x^3+y+y^2,B_poly=y^3+x+x^2"
    return _tesseract("bivariatebicyclecodes", f"bivariate_bicycle_Z,nkd=[[{n},12,{d}]]", d, p, 2 * n, rest)


# These two are in no repository. The generators of Strilanc/honeycomb-boundaries and
# Strilanc/magic-state-cultivation write them.
HONEYCOMB = "generated/honeycomb_si1000.stim"
CULTIVATION = "generated/cultivation_d3_to_d9.stim"

# The files of the group "third_party", by short name. In place of a clone, circuits/ may hold a file under this name.
THIRD_PARTY = {
    "bb_72_12_6_p0.001_Z.stim": bicycle(72, 0.001),
    "color_midout_d3_p0.001_Z.stim": midout(3, 0.001, "Z"),
    "color_superdense_d5_p0.001_X.stim": superdense(5, 0.001),
    "heavy_hex_d3_X_flags.stim": "heavy-hex-demo/out/circuits/d=3,p=0.001,b=X,g=cx,r=9.stim",
    "negative_weight_circuit.stim": "PyMatching/data/negative_weight_circuit.stim",
    **{f"surface_si1000_d{d}_p0.002_Z.stim": surface(d) for d in (3, 5, 7, 9, 11)},
    "toric_code_unrotated_memory_x_5_0.005.dem": "PyMatching/data/toric_code_unrotated_memory_x_5_0.005.dem",
    "transcx_d3_p0.002_X.stim": transversal_cnot(3, 0.002, "X"),
    "transcx_d5_p0.001_Z.stim": transversal_cnot(5, 0.001, "Z"),
}

# Failures per shot of Tesseract with a long beam, from benchmarking/sparsify_errors/aggregated_results.jsonl in
# quantumlib/tesseract-decoder at 6a260b0.
TESSERACT_RATES = {
    surface(5): 4.65e-3,
    surface(7): 1.55e-3,
    superdense(5, 0.001): 1.52e-3,
    superdense(7, 0.002): 5.67e-3,
    superdense(9, 0.002): 2.23e-3,
    bicycle(72, 0.002): 6.30e-3,
    bicycle(144, 0.002): 6.43e-5,
}
