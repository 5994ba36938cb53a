import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.math.BigDecimal;
import java.time.*;
import java.time.temporal.*;
import java.util.*;

/** Prints generated rules with the JDK's own answers: {@code java Record.java > cases.jsonl}. */
public class Record {
    /** A part of a rule, and what Java makes of it. A failure has no value. */
    record Term(String text, Object value) {}

    static final Random RANDOM = new Random(22);
    static final String[] ZONES = {
        "Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata", "America/Sao_Paulo",
        "UTC", "Z", "+02:00", "-0330", "GMT+5",
    };
    /** Ends of months, leap days, and days on which those zones changed their clocks. */
    static final String[] DAYS = {
        "2000-02-29", "2018-03-01", "2016-02-29", "2017-01-31", "2017-12-31", "2018-03-25", "2018-10-28",
        "2018-03-11", "2018-11-04", "2018-04-01", "2018-10-07", "2018-02-18", "2018-05-31",
    };

    @SafeVarargs
    static <T> T pick(T... all) {
        return all[RANDOM.nextInt(all.length)];
    }

    static Term parsed(Object value) {
        String text = value instanceof Instant || value instanceof Duration ? value.toString() : plain(value);
        return new Term("T(" + value.getClass().getName() + ").parse('" + text + "')", value);
    }

    static Term count() {
        long number = pick(0, 1, 1, -1, 2, 6, 12, 24, -13, 100);
        return new Term(Long.toString(number), number);
    }

    static LocalDate date() {
        return LocalDate.parse(pick(DAYS)).plusDays(pick(0, 0, 0, 1, -1, 30));
    }

    static LocalTime time() {
        return LocalTime.of(pick(0, 1, 2, 3, 6, 12, 23), pick(0, 0, 30, 59), pick(0, 0, 7), pick(0, 0, 0, 5000));
    }

    static Term zone() {
        String name = pick(ZONES);
        return new Term("T(java.time.ZoneId).of('" + name + "')", ZoneId.of(name));
    }

    static Term moment(int kind) {
        return switch (kind) {
            case 0 -> parsed(date());
            case 1 -> parsed(date().atTime(time()));
            case 2 -> parsed(time());
            case 3 -> parsed(date().atTime(time()).toInstant(ZoneOffset.UTC));
            default -> RANDOM.nextInt(6) == 0
                    ? call(moment(0), "atStartOfDay", zone())
                    : call(moment(pick(1, 3)), "atZone", zone());
        };
    }

    static Term decimal() {
        String digits = pick("0", "1", "3", "7", "10", "25", "100", "120", "1500", "-4", "-300", "999");
        String text = new BigDecimal(digits).movePointLeft(pick(0, 0, 1, 2, 3)).toPlainString();
        Term term = new Term("T(java.math.BigDecimal).valueOf('" + text + "')", new BigDecimal(text));
        return RANDOM.nextInt(4) == 0 ? call(term, "stripTrailingZeros") : term;
    }

    static Term call(Term receiver, String name, Term... args) {
        String text = receiver.text + "." + name + "("
                + String.join(", ", Arrays.stream(args).map(Term::text).toList()) + ")";
        if (receiver.value == null) {
            return new Term(text, null);
        }
        Class<?> type = receiver.value.getClass();
        for (Method method : type.getMethods()) {
            try {
                if (method.getName().equals(name) && !method.isBridge()) {
                    return new Term(text, method.invoke(receiver.value, Arrays.stream(args).map(Term::value).toArray()));
                }
            } catch (InvocationTargetException failure) {
                return new Term(text, null);
            } catch (IllegalArgumentException | IllegalAccessException otherOverload) {
                // Another method of that name takes these arguments.
            }
        }
        throw new IllegalStateException(text);
    }

    static Term unit(int kind) {
        ChronoUnit unit = ChronoUnit.valueOf(kind == 2 || kind == 3 || kind != 0 && RANDOM.nextInt(3) == 0
                ? pick("SECONDS", "MINUTES", "HOURS")
                : pick("DAYS", "WEEKS", "MONTHS", "MONTHS", "YEARS", "YEARS"));
        return new Term("T(java.time.temporal.ChronoUnit)." + unit.name(), unit);
    }

    static Term shifted(int kind) {
        Term unit = unit(kind);
        String verb = pick("plus", "minus");
        return RANDOM.nextBoolean() || kind == 3
                ? call(moment(kind), verb, count(), unit)
                : call(moment(kind), verb + unit.value, count());
    }

    static Term ofTimes() {
        int kind = pick(0, 1, 1, 2, 3, 4, 4, 4);
        return switch (RANDOM.nextInt(5)) {
            case 0 -> call(unit(kind), "between", moment(kind), moment(kind));
            // Java tells two zones apart in `compareTo`, which a rule does not.
            case 1 -> call(moment(kind), kind == 4 ? "isBefore" : pick("compareTo", "compareTo", "isAfter"), moment(kind));
            case 2 -> kind == 4 ? call(shifted(kind), "toInstant") : shifted(kind);
            default -> switch (kind) {
                case 0 -> call(call(shifted(kind), pick("getDayOfWeek", "getMonth")), "getValue");
                case 1 -> call(shifted(kind), pick("toLocalTime", "getDayOfYear", "getHour"));
                case 2 -> call(shifted(kind), pick("toSecondOfDay", "getHour", "getMinute"));
                case 3 -> call(parsed(Duration.ofMillis(pick(0, 5, 1500, -20))), "compareTo", parsed(Duration.ofMillis(pick(0, 7, 1200))));
                default -> call(shifted(kind), pick("toLocalTime", "toLocalDate", "toLocalDateTime", "getHour", "toEpochSecond"));
            };
        };
    }

    static Term ofDecimals() {
        Term term = decimal();
        for (int step = RANDOM.nextInt(2); step < 2; step++) {
            int exponent = RANDOM.nextInt(3);
            term = switch (RANDOM.nextInt(6)) {
                case 0 -> call(term, "pow", new Term(Integer.toString(exponent), exponent));
                case 1 -> call(term, pick("stripTrailingZeros", "negate", "abs"));
                case 2 -> call(term, "remainder", decimal());
                default -> call(term, pick("add", "subtract", "multiply", "divide", "min", "max"), decimal());
            };
        }
        return call(term, pick("scale", "toPlainString"));
    }

    /** With seconds, which Java leaves out when they are zero. */
    static String plain(Object value) {
        if (value instanceof LocalDateTime both) {
            return both.toLocalDate() + "T" + plain(both.toLocalTime());
        }
        return value instanceof LocalTime && value.toString().length() == 5 ? value + ":00" : value.toString();
    }

    public static void main(String[] ignored) {
        Set<String> lines = new LinkedHashSet<>();
        while (lines.size() < 4000) {
            Term term = lines.size() % 4 == 0 ? ofDecimals() : ofTimes();
            String answer = term.value == null ? "\"error\":true"
                    : term.value instanceof Number || term.value instanceof Boolean ? "\"value\":" + term.value
                    : "\"value\":\"" + plain(term.value) + "\"";
            lines.add("{\"expr\":\"" + term.text + "\"," + answer + "}");
        }
        lines.forEach(System.out::println);
    }
}
