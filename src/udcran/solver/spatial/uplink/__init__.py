"""Improve one sub-channel at given prices, in the dual uplink.

By uplink-downlink duality (Yu and Lan, 2007), the power that a sub-channel costs at the prices μ
is that of an uplink with virtual powers q and the noise diag(μ). With ĥ = h/√μ, and A the heads
that send to user k:

    maximise    Σ_k U_k(r_k) - q_k - the price of the fronthaul's time
    r_k = min(ln(1 + q_k·G_k/Γ), cap)       G_k = ĥ_k[A]ᴴ · C_k[A, A]⁻¹ · ĥ_k[A]
    C_k = I + Σ over j ≠ k of q_j·ĥ_j·ĥ_jᴴ

Given q, each stream's heads and filter are a choice of its own (`filters.py`). Given the filters,
the powers follow by interference pricing (`powers.py`). A local search changes the users
(`moves.py`, `sweep.py`). The filters are the directions of the downlink's precoders.
"""
