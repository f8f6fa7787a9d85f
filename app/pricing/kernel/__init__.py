"""The compiled pricing kernel. It works in units where 100 √ξ0 is 1, and checks no input.

With Z standard normal in the plane, loadings a_m at time nodes with shares q_m, and mixture
components of weight w_c:

    VIX² = Σ_c w_c Σ_m q_m exp(ω_c a_m·Z − ω_c² |a_m|² / 2)

Two small arrays carry this everywhere:

    loadings   rows q, a along the first axis and a along the second; one column a time node
    mixture    rows w and ω; one column a component
"""
