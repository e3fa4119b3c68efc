# The sum over groups of size x fraction^alpha / alpha. A lower alpha is fairer.
name: welfare
alpha: -2
