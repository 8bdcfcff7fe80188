namespace FlowGuard.Benchmarks.Papers;

/// <summary>One measured figure.</summary>
/// <param name="Key">Its name in the JSON output.</param>
/// <param name="Meaning">What was measured.</param>
/// <param name="Value">The result.</param>
/// <param name="Published">The paper's figure, where it prints one.</param>
/// <param name="Reference">The result of an independent simulation, where there is one.</param>
internal sealed record Figure(string Key, string Meaning, double Value, string Published = "", string Reference = "");
