namespace FlowGuard.Benchmarks.Speed;

/// <summary>Prints results as the rows of a Markdown table, as they come.</summary>
internal sealed class ResultTable
{
    public ResultTable() => Console.WriteLine("| Work | Measured | Must reach | Met |\n|---|---|---|---|");

    public bool AllMet { get; private set; } = true;

    /// <summary>Adds a row, where a null <paramref name="met"/> means that it has no target or could not be measured.</summary>
    public void Add(string work, string measured, string target = "", bool? met = null)
    {
        AllMet &= met != false;
        Console.WriteLine($"| {work} | {measured} | {target} | {met switch { true => "yes", false => "NO", null => "" }} |");
    }
}
