"""The inputs on which prices are known to be right. Anything outside is refused."""

DAYS_PER_YEAR = 365
ONE_DAY = 1 / DAYS_PER_YEAR
WINDOW = 30 / DAYS_PER_YEAR  # the 30 days of variance that VIX stands for

MAX_MATURITY = 30.0
MAX_MEAN_REVERSION = 100.0
MAX_OMEGA = 1000.0
MIN_XI0, MAX_XI0 = 1e-8, 100.0
MIN_STRIKE, MAX_STRIKE = 1e-6, 1e6
MIN_FUTURE, MAX_FUTURE = 0.01, 1000.0
MAX_RATE = 1.0

# The two factors must not cancel: this bounds 1/α², which is 0 at theta = 0.5 and rho = −1.
MIN_FACTOR_VARIANCE = 1e-4

# Bounds omega × the standard deviation of the factor at expiry. Fits to real quotes stay under 7.
MAX_DISPERSION = 15.0
