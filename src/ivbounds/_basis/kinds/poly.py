"""poly:DEGREE, the powers of the treatment."""

from ivbounds._basis.functions import Polynomials
from ivbounds._options.basis import BasisKind

KIND = BasisKind(
    fit=lambda treatment, outcome, degree, seed: Polynomials(degree),
    most=10,
    recognises=lambda functions, degree: functions == Polynomials(degree),
)
