# Writes this folder's files, which no Python library can write. Needs haven, bit64 and LibreOffice.
library(haven)
library(bit64)

n <- 1:40
g <- n %% 3 + 1
table <- data.frame(z = (n * 7) %% 11, x = (n * 7) %% 11 + n %% 4 / 2, y = (n * 5) %% 13 / 4, g = g)
write_sas(table, "table.sas7bdat")

table$factor <- factor(c("NA", "é", NA)[g])
table$text <- c("NA", "Köln", NA)[g]
table$labelled <- labelled(g, c(North = 1, Other = 2, Other = 3))
table$refused <- labelled_spss(c(-99, table$y[-1]), c(Refused = -99), na_values = -99)
table$ranged <- labelled_spss(c(-98, -97, table$y[-(1:2)]), na_range = c(-99, -90))
table$long <- as.integer64("100000000000000000") + c(NA, n[-1] %/% 2)
table$logical <- c(NA, n[-1] > 20)
table$sequence <- n
table$scaled <- scale(n)
table$matrix <- cbind(n, n)
table$list <- as.list(n)
saveRDS(table, "table.rds")
saveRDS(table, "ascii.rds", ascii = TRUE)
other <- "not a table"
save(other, table, file = "workspace.RData", compress = "xz")

cell <- function(value) paste0("<td>", value, "</td>")
school <- ifelse(n %% 4 == 1, paste0('<td rowspan="4">s', n %/% 4, "</td>"), "")
rows <- paste0("<tr>", cell(table$z), cell(table$x), cell(table$y), school, "</tr>")
header <- paste0("<tr>", paste(cell(c("z", "x", "y", "school")), collapse = ""), "</tr>")
writeLines(c("<table>", header, rows, "</table>"), "merged.html")
for (form in c("ods", "xls", "xlsx")) {
  system(paste("LD_LIBRARY_PATH= soffice --headless --infilter='HTML (StarCalc)' --convert-to", form, "merged.html"))
}
file.remove("merged.html")
