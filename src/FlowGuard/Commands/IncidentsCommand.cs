using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;
using FlowGuard.Incidents;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class IncidentsCommand : Command
{
    private readonly Option<string> _since = new("--since")
    {
        Description = "Leave out those that had ended by then: a time ago such as 7d, or a date.",
        HelpName = "TIME",
    };

    private readonly Option<bool> _json = new("--json") { Description = "Print a JSON array instead." };

    public IncidentsCommand()
        : base("incidents", "Lists a service's open and past incidents, with their verdicts.\n"
            + "Example: flowguard incidents --state /var/lib/flowguard --since 7d")
    {
        HistoryFlags.AddTo(this);
        Add(_since);
        Add(_json);
        SetAction(Run);
    }

    // Each is one whole line in a pipe, for grep. On a screen its message is wrapped below.
    private static void WriteTable(List<KeptIncident> incidents)
    {
        const string Inset = "    ";
        Console.WriteLine(incidents.Count == 0
            ? "No incidents"
            : $"{Words.Count(incidents.Count, "incident")}, {incidents.Count(kept => kept.IsOpen):N0} open");
        if (incidents.Count == 0)
            return;
        bool isPiped = Console.IsOutputRedirected;
        int idWidth = incidents.Max(kept => kept.Id.Length);
        string titles = $"{"Id".PadRight(idWidth)}  Start (UTC)       Severity  State   Verdict";
        Console.WriteLine(isPiped ? $"{titles}    What happened" : titles);
        foreach (KeptIncident kept in incidents)
        {
            string row = $"{kept.Id.PadRight(idWidth)}  {EventTime.ToDate(kept.Event.Onset):yyyy-MM-dd HH:mm}  "
                + $"{kept.Event.Severity,-8}  {(kept.IsOpen ? "open" : "closed"),-6}  {kept.Verdict?.Name ?? "-",-9}";
            string text = Names.Printable(kept.Event.Cause + (kept.Verdict?.Note is [_, ..] note ? $". Note: {note}" : ""));
            IEnumerable<string> lines = isPiped
                ? [$"{row}  {text}"]
                : IncidentTable.Wrap(text, Screen.Width - Inset.Length).Select(line => Inset + line).Prepend(row.TrimEnd());
            foreach (string line in lines)
                Console.WriteLine(line);
        }
    }

    private void Run(ParseResult command)
    {
        long since = command.GetValue(_since) is { } text ? Moment.Parse(_since.Name, text, TimeZoneInfo.Utc) : long.MinValue;
        HistoryFlags.Use(command, history =>
        {
            List<KeptIncident> incidents = history.All();
            if (incidents.RemoveAll(kept => !kept.LastsUntil(since)) is > 0 and int earlier)
                Screen.Say($"--since leaves out {Words.Count(earlier, "earlier incident")}.");
            if (!command.GetValue(_json))
            {
                WriteTable(incidents);
                return;
            }

            using Stream output = StandardStream.Output(readerMayLeave: false);
            output.Write(IncidentJson.Render(incidents));
        });
    }
}
