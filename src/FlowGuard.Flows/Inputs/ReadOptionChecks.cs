using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Series;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Inputs;

/// <summary>Checks the options against what the formats know.</summary>
internal static class ReadOptionChecks
{
    /// <summary>Each mistake, beginning with the name of its setting.</summary>
    public static IEnumerable<string> FindMistakes(this ReadOptions options)
    {
        if (options.SamplingRate < 1)
            yield return $"{nameof(options.SamplingRate)} (--sampling-rate) must be at least 1.";
        if (Zone.Find(options.TimeZone) is null)
            yield return $"{nameof(options.TimeZone)} (--timezone): '{options.TimeZone}' is not a zone such as Europe/Prague "
                + "or +02:00.";
        foreach ((string field, string column) in ColumnChoices.Parse(options.Columns))
        {
            if (column.Length == 0 || !(field == SeriesReader.ValueField || ColumnTable.IsField(field)))
                yield return $"{nameof(options.Columns)} (--columns): '{field}' is not FIELD=COLUMN with a field such as start, "
                    + "src_ip, dst_port or bytes.";
        }
    }
}
