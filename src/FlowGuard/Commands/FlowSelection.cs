using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Commands;

/// <summary>The flows that --host, --from and --to ask for.</summary>
internal sealed class FlowSelection
{
    private static readonly Option<string[]> Host = new("--host")
    {
        Description = "Only flows from or to this address or network. May be repeated.",
        HelpName = "ADDRESS",
    };

    private static readonly Option<string> From = new("--from")
    {
        Description = "Only flows that start at this time or later, such as 2025-03-03T11:08:00Z, or 2h for two hours ago.",
        HelpName = "TIME",
    };

    private static readonly Option<string> To =
        new("--to") { Description = "Only flows that start before this time.", HelpName = "TIME" };

    private readonly Subnet[] _hosts;
    private readonly long _from = long.MinValue, _to = long.MaxValue;

    /// <exception cref="UsageException">A flag has a mistake.</exception>
    public FlowSelection(ParseResult command, TimeZoneInfo zone)
    {
        _hosts = [.. (command.GetValue(Host) ?? []).SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries))
            .Select(text => Subnet.TryParse(text, out Subnet hosts)
                ? hosts
                : throw new UsageException($"--host: '{Names.Printable(text)}' is not an address or a network."))];
        if (command.GetValue(From) is { } from)
            _from = Moment.Parse(From.Name, from, zone);
        if (command.GetValue(To) is { } to)
            _to = Moment.Parse(To.Name, to, zone);
        if (_to <= _from)
            throw new UsageException("--to must be later than --from.");
    }

    public bool IsAll => _hosts.Length == 0 && _from == long.MinValue && _to == long.MaxValue;

    public static void AddTo(Command command)
    {
        foreach (Option flag in (Option[])[Host, From, To])
            command.Add(flag);
    }

    /// <summary>Moves the wanted flows to the front of a batch, and returns them.</summary>
    public Span<Flow> Of(Span<Flow> batch)
    {
        if (IsAll)
            return batch;
        int kept = 0;
        foreach (ref readonly Flow flow in batch)
        {
            if (flow.Start >= _from && flow.Start < _to && HasHost(flow))
                batch[kept++] = flow;
        }

        return batch[..kept];
    }

    private bool HasHost(in Flow flow)
    {
        foreach (Subnet hosts in _hosts)
        {
            if (hosts.Contains(flow.Source) || hosts.Contains(flow.Destination))
                return true;
        }

        return _hosts.Length == 0;
    }
}
