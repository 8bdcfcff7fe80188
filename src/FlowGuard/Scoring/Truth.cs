using System.Globalization;
using System.Text.Json;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Scoring;

/// <summary>A span of time and the hosts that it concerns; no hosts stands for the whole network.</summary>
internal sealed record Label(string Name, long Start, long End, IReadOnlyList<Subnet> Addresses)
{
    /// <summary>How many of its addresses or networks hold one of these hosts.</summary>
    public int NamedAmong(IEnumerable<Address> hosts) => Addresses.Count(network => hosts.Any(network.Contains));
}

/// <summary>The known attacks in some traffic, and what is to count neither way.</summary>
internal sealed record Truth(IReadOnlyList<Label> Attacks, IReadOnlyList<Label> Ignored)
{
    /// <param name="path">A JSON file.</param>
    /// <param name="zone">The zone of times that are written without one.</param>
    /// <exception cref="InputException">Names the file, the place and the mistake.</exception>
    public static Truth Read(string path, TimeZoneInfo zone)
    {
        if (!File.Exists(path))
            throw new InputException($"{path}: {(Directory.Exists(path) ? "a folder, not a truth file" : "no such file")}");
        try
        {
            using JsonDocument document = SettingsFile.Parse(path);
            var root = SettingNode.FromJson("", document.RootElement);
            SettingNode attacks =
                root.IsList ? root : Part(root, "attacks") ?? throw new FormatException("it has no \"attacks\"");
            return new Truth(
                Labels(attacks, "attack", zone), Part(root, "ignore") is { } ignore ? Labels(ignore, "ignore", zone) : []);
        }
        catch (JsonException e)
        {
            throw new InputException($"{path}, line {e.LineNumber + 1}, column {e.BytePositionInLine + 1}: not valid JSON", e);
        }
        catch (Exception e) when (e is FormatException or IOException or InvalidOperationException)
        {
            throw new InputException($"{path}: {e.Message}", e);
        }
    }

    private static SettingNode? Part(SettingNode node, string name) =>
        node.Parts?.FindLast(part => part.Name.Trim().Equals(name, StringComparison.OrdinalIgnoreCase));

    private static List<Label> Labels(SettingNode list, string noun, TimeZoneInfo zone)
    {
        if (!list.IsList && list is not { Text: null, Parts: null })
            throw new FormatException($"\"{list.Name}\" must be a list in square brackets");
        return [.. (list.Parts ?? []).Select((item, i) => LabelOf(item, $"{noun} {i + 1}", needsTimes: noun == "attack", zone))];
    }

    private static Label LabelOf(SettingNode item, string place, bool needsTimes, TimeZoneInfo zone)
    {
        // A misspelt name must not turn one host's attack into one of the whole network.
        SettingNode addresses = Part(item, "addresses")
            ?? throw new FormatException($"{place} has no \"addresses\"; write [] where the whole network is affected");
        IEnumerable<string> texts = addresses.Parts?.Select(part => part.Text ?? "")
            ?? (addresses.Text ?? "").Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        var label = new Label(
            Names.Printable(Part(item, "name")?.Text ?? place), Moment("start", 0), Moment("end", EventTime.Latest),
            [.. texts.Select(Network)]);
        return label.End >= label.Start ? label : throw new FormatException($"{place} ends before it starts");

        Subnet Network(string text) => Subnet.TryParse(text, out Subnet network)
            ? network
            : throw new FormatException($"{place}: '{text}' is not an address or a network such as 10.0.0.0/8");

        long Moment(string name, long otherwise) => Part(item, name)?.Text?.Trim() is not { } text
            ? (needsTimes ? throw new FormatException($"{place} has no \"{name}\"") : otherwise)
            : ParseTime(text, zone)
                ?? throw new FormatException($"{place}: {name} '{text}' is not a time such as 2025-03-03T11:08:00Z");
    }

    // Only year-first dates, and seconds of this century or the last: anything else would have to be guessed.
    private static long? ParseTime(string text, TimeZoneInfo zone)
    {
        if (double.TryParse(text, NumberStyles.Float, null, out double seconds))
            return seconds is >= 0 and < uint.MaxValue ? (long)Math.Round(seconds * EventTime.Second) : null;
        return Detection.Schedule.ParseMoment(text, zone);
    }
}
