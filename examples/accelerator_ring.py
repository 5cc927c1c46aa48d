"""A ring of 500 vacuum pumps loses its beam when three neighbours have worn out."""

import consecknf as ck
import numpy as np
from scipy import stats

ring = ck.Consecutive(k=3, n=500, circular=True)
hours = np.full(ring.shape, 80_000.0)
hours[100:105] = 30_000  # Radiation at the injection point shortens these lives.
life = ring.lifetime(stats.weibull_min(2.0, scale=hours))

print(f"mean time to failure: {life.mean():.0f} h")
print(f"1% of rings fail by:  {life.ppf(0.01):.0f} h")
print(f"failures that start at the injection point: {life.importance()[100:105].sum():.0%}")
