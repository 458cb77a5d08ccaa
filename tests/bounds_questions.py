"""Questions that a reader of the paper would ask, with answers worked out from the formulas.

With B = b·ln(1/αβ)/γ, the paper's constants need about B·ln(B/β)/(εα) rows, and with evaluation
access B is 1/α times larger. With δ they need √(B·ln(B/β))·(√(ε + ln 1/δ) + √ln 1/δ)/(εα). The
sharp constants have B = min(Q, (b + ln(1/αβ))/γ), and need 1/α more rows whatever ε is.
"""

from typing import NamedTuple

from spec.bounds import bounds

USUAL = {"alpha": "0.1", "beta": "0.05", "gamma": "0.1", "epsilon": 1, "queries": "1e9"}
USUAL |= {"base_samples": 1000, "access": "sampling"}


class Question(NamedTuple):
    """`setting` changes `USUAL`: "beta; base_samples=2^d" leaves β open and sets the learner."""

    true: bool
    setting: str
    candidate: str
    assume: str = ""

    @property
    def slow(self):
        """The proofs that take seconds are left to benchmarks/bounds.py."""
        heavy = any(word in self.setting for word in ("learner=paper", "epsilon; queries"))
        return heavy or self.candidate in ("C*2^sqrt(d)", f"C*{MAIN}/alpha")

    def bounds(self):
        changes = (part.strip().partition("=") for part in self.setting.split(";"))
        return bounds(**USUAL | {name: value or None for name, _, value in changes})

    def judge(self):
        return self.bounds().judge(self.candidate, self.assume or ())


B = "base_samples"
ALL = f"{B}; alpha; beta; gamma; epsilon"
CLASS = f"{B}; queries; access"
MAIN = "b*log(b/(alpha*beta*gamma))*log(1/(alpha*beta))/(epsilon*alpha*gamma)"

QUESTIONS = [
    Question(*row)
    for row in [
        (False, B, "C*sqrt(b)"),
        (False, B, "O(b)"),
        (True, B, "C*b*log(b+1)"),
        (True, B, "1e10*b*log(b+1)"),
        (False, B, "1e30*b"),
        (True, B, "O(b^1.01)"),
        (False, B, "C*b*log(log(b+2))"),
        (False, B, "C*b*log(b)"),  # It is 0 at b = 1.
        (True, f"{B}=2^d", "C*3^d"),
        (False, f"{B}=2^d", "C*2^d"),
        (True, f"{B}=2^d", "O(d*2^d)"),
        (False, f"{B}=2^d", "d^C", "d>=2"),
        (True, f"{B}=d^sqrt(w)", "d^(C*sqrt(w))", "d>=2"),
        (False, f"{B}=d^sqrt(w)", "d^(C*sqrt(w))"),  # It is 1 at d = 1.
        (False, f"{B}=d^w", "d^(C*sqrt(w))", "d>=2"),
        (True, f"{B}=(d+1)^w", "C*w*log(d+1)*(d+1)^w"),
        (True, f"{B}=d^log(d)", "C*2^sqrt(d)"),
        (True, f"{B}=log(log(d))", "C*log(log(d))^2", "d>=3"),
        (False, f"{B}=d*log(log(d))", "C*d*log(d)", "d>=16"),
        (True, "delta=delta", "C*sqrt(log(1/delta))", "delta<=1/2"),
        (False, "delta=delta", "C*log(1/delta)^(1/3)", "delta<=1/2"),
        (True, "delta=delta; epsilon", "O(sqrt(log(2/delta))/epsilon)", "epsilon<=1"),
        (False, "delta=delta; epsilon", "C*sqrt(log(2/delta))/epsilon"),  # As ε grows.
        (True, f"delta=1e-9; {B}", "C*sqrt(b*log(2*b))"),
        (True, "alpha; gamma", "C*log(2/gamma)^2/gamma^2", "gamma<=alpha"),
        (False, "alpha; gamma", "C*log(2/gamma)^2/gamma^2"),
        (False, "alpha; gamma", "C/alpha^3", "gamma<=alpha"),
        (True, "beta", "O(log(1/beta)^2)", "beta<=1/2"),
        (False, "beta", "O(log(1/beta))", "beta<=1/2"),
        (True, ALL, f"O({MAIN})", "beta<=1/2"),
        (False, f"{ALL}; access=evaluation", f"O({MAIN})", "beta<=1/2"),
        (True, f"{ALL}; access=evaluation", f"C*{MAIN}/alpha", "beta<=1/2"),
        (False, ALL, "O(b*log(1/beta)/(epsilon*alpha*gamma))", "beta<=1/2"),
        (True, f"{ALL}; queries; constants=sharp", f"C*{MAIN}", "beta<=1/2, epsilon<=1"),
        (True, f"{B}; constants=sharp", "O(1)"),  # No more than |Q| queries are asked.
        (True, f"queries; {B}=sqrt(n)", "C*sqrt(log(Q))*log(log(Q))", "Q>=3"),
        (True, f"{CLASS}; query_class=parities; learner=exhaustive", "C*d^2*log(d+1)"),
        (True, f"{CLASS}; way=w; learner=explicit", "d^(C*sqrt(w*log(w*log(d))))", "d>=3"),
        (True, f"{CLASS}; learner=paper", "d^O(d^(1/3)*log(d)^(2/3))", "d>=2"),
        (True, f"{B}=2^w", "C*d*2^d", "w<=d"),
    ]
]

# Tight constants, other shapes of learner, and more relations.
QUESTIONS += [
    Question(*row)
    for row in [
        (True, B, "8e8*b*log(b+1)"),
        (False, B, "7e8*b*log(b+1)"),  # At b = 1 it needs 7.44e8.
        (False, B, "1e9*b^1.01"),  # Only near b = e^85.
        (True, f"{B}=d^3", "O(d^3*log(d))"),
        (False, f"{B}=d^w", "C*d^(w+1)", "d>=2"),
        (True, f"{B}=d^w", "C*w*d^(w+1)"),
        (True, f"{B}=2^(d^(1/3))", "2^(C*d^(1/3))"),
        (False, f"{B}=2^sqrt(d*log(d))", "C*2^(C*sqrt(d))"),
        (False, f"{B}=d^log(log(d))", "poly(d)", "d>=3"),
        (True, f"{B}=d^log(d)^ell", "d^(C*log(d)^ell)", "d>=3"),
        (True, f"{B}=(e*d/w)^w", "C*(3*d/w)^(2*w)", "w<=d"),
        (True, f"{B}=binomial(d,w)", "C*d*2^d", "w<=d"),
        (True, f"{B}=2^w", "C*d*log(d+1)", "w<=log2(d)"),
        (False, f"{B}=2^w", "C*d", "w<=log2(d)"),
        (True, f"{B}=n; alpha", "Otilde(1/alpha^3)"),
        (False, f"{B}=n; alpha", "O(log(2/alpha)/alpha^3)"),
        (
            True,
            f"{B}=d/gamma*log(1/beta); alpha; beta; gamma",
            "Otilde(d*log(1/beta)^3/(alpha*gamma)^2)",
            "beta<=1/2",
        ),
        (
            True,
            f"delta=delta; {ALL}",
            "C*sqrt(b/gamma*log(1/delta))*log(b/(alpha*beta*gamma))/(alpha*epsilon)",
            "beta<=1/2, delta<=1/2, epsilon<=1",
        ),
        (False, f"delta=delta; {B}", "C*sqrt(b*log(1/delta))", "delta<=1/2"),
        (True, f"delta=delta; {B}", "C*sqrt(b)*log(2/delta)", "delta<=1/b"),
        (True, "delta=delta; epsilon", "C*sqrt(log(1/delta))/epsilon", "epsilon<=log(1/delta)"),
        (True, "delta=delta; constants=sharp; alpha", "C*sqrt(log(2/delta))/alpha"),
        (False, "epsilon; constants=sharp", "C/epsilon"),
        (True, "alpha; beta", "C*log(2/alpha)^2/alpha", "alpha<=beta"),
        (True, "alpha; gamma; access=evaluation", "O(1/alpha^3.5)", "gamma=alpha"),
        (False, "alpha; epsilon", "C/epsilon^2", "epsilon<=alpha, epsilon>=alpha/10"),
        (True, f"{B}; queries; constants=sharp", "C*min(b,Q)*log(2*min(b,Q))"),
        (
            True,
            f"{CLASS}; query_class=parities; learner=paper; alpha; gamma; epsilon",
            "poly(d,1/alpha,1/gamma)/epsilon",
        ),
        (True, f"{CLASS}; query_class=circuits; depth=3; learner=paper", "d^O(log(d)^3)"),
        (True, f"{CLASS}; way=3", "O(d^3*log(d))"),
        (
            True,
            f"{CLASS}; way=w; learner=paper; alpha",
            "d^O(sqrt(w*log(w*log(d)/alpha)))/alpha^3",
            "d>=3",
        ),
    ]
]
