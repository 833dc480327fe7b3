from tests.bench.overload import overload

print(overload())
