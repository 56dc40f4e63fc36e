package payments;

import dev.flinkagent.api.Event;
import dev.flinkagent.api.OutputEvent;
import dev.flinkagent.api.RunnerContext;
import dev.flinkagent.api.Tool;
import dev.flinkagent.api.ToolParam;
import java.util.Map;

/** The agent's Java action and Java tool. */
public final class Decisions {
  private record Payment(String id, String iban, long cents) {}

  private record Decision(String payment, String decision, Object fee) {}

  private Decisions() {}

  /** Refuses a wrong account number, has an unusual amount reviewed, and pays the rest. */
  public static void decide(Event event, RunnerContext ctx) {
    Payment payment = event.getAttr("payment", Payment.class);
    double limit = ((Number) ctx.getActionConfigValue("limit")).doubleValue();
    Decision decision;
    if (!event.getAttr("valid", Boolean.class)) {
      decision = new Decision(payment.id, "refuse", null);
    } else if (event.getAttr("times_usual", Double.class) > limit) {
      decision = new Decision(payment.id, "review", null);
    } else {
      var arguments = Map.of("cents", payment.cents, "country", payment.iban.substring(0, 2));
      decision = new Decision(payment.id, "pay", ctx.callTool("fee", arguments));
    }
    ctx.sendEvent(new OutputEvent(decision));
  }

  /** The check of ISO 13616. */
  @Tool(description = "Whether an IBAN's check digits are right.")
  public static boolean isValidIban(
      @ToolParam(name = "iban", description = "In capitals, with no spaces.") String iban) {
    if (!iban.matches("[A-Z]{2}\\d{2}[A-Z\\d]{11,30}")) {
      return false;
    }
    int remainder = 0;
    for (char c : (iban.substring(4) + iban.substring(0, 4)).toCharArray()) {
      int value = Character.digit(c, 36);
      remainder = (remainder * (value < 10 ? 10 : 100) + value) % 97;
    }
    return remainder == 1;
  }
}
