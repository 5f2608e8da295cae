source("asktell.R")
client <- asktell_client()

client$create("bowl-r", list(
  budget = 60,
  seed = 1,
  variables = list(x = list(low = -5, high = 5, size = 2)),
  objectives = list(f = "minimize")
))

while (!client$done()) {
  for (trial in client$ask(4)) {
    client$tell(trial$id, list(f = sum((trial$params$x - c(1, 2))^2)))
  }
}

cat("best x:", sprintf("%.1f", client$best()$params$x), fill = TRUE)
client$close()
