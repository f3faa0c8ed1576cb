def summarise(r):
    return f"{r.entropy} {getattr(r,'stderr',0)} {getattr(r,'weights','')} {r.warnings}"
