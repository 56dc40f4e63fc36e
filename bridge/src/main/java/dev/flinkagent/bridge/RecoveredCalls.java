package dev.flinkagent.bridge;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Calls that finished before a crash, kept until their input is read again. */
final class RecoveredCalls {
  /** Some inputs never come again, as when their topic has dropped them. */
  private static final long KEPT_MILLIS = Duration.ofDays(7).toMillis();

  private final Map<String, List<Call>> byInput = new HashMap<>();

  void add(Call call) {
    byInput.computeIfAbsent(call.input(), input -> new ArrayList<>()).add(call);
  }

  /** Moves the input's calls into its journal. */
  void claim(Input input) {
    List<Call> calls = byInput.isEmpty() ? null : byInput.remove(Call.identify(input.record));
    for (Call call : calls == null ? List.<Call>of() : calls) {
      // A call can be both in the checkpoint and in a file.
      if (input.journal.stream().noneMatch(entry -> Arrays.equals(entry, call.entry()))) {
        input.journal.add(call.entry());
      }
    }
  }

  List<Call> unclaimed() {
    long oldest = System.currentTimeMillis() - KEPT_MILLIS;
    byInput.values().removeIf(calls -> calls.get(calls.size() - 1).madeAt() < oldest);
    return byInput.values().stream().flatMap(List::stream).toList();
  }
}
