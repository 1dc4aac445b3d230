# Writes dates.rds. Row n is of day n %% 6 from 29 January 2020, and row 1 has no date.
n <- 1:120
table <- data.frame(z = (n * 7) %% 11, x = (n * 7) %% 11 + n %% 4 / 2, y = (n * 5) %% 13 / 4)
table$day <- as.Date("2020-01-29") + c(NA, n[-1] %% 6)
table$whole <- structure(as.integer(table$day), class = c("IDate", "Date"))
table$early <- as.Date("1970-01-01") + 1972 + n %% 6  # counts of days that look like years
table$berlin <- as.POSIXct(format(table$day), tz = "Europe/Berlin")
table$evening <- as.POSIXct(format(table$day), tz = "America/New_York") + 23 * 3600
table$local <- structure(as.numeric(table$day) * 86400, class = c("POSIXct", "POSIXt"))
table$factor <- factor(n %% 3 + 1)
table$logical <- n %% 5 > 1
saveRDS(table, "dates.rds")
