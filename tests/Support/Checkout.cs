namespace FlowGuard.Testing;

/// <summary>Where the checkout and the system's programs are.</summary>
internal static class Checkout
{
    public static string Root { get; } = FindRoot();

    public static string? FindProgram(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator).Append("/usr/sbin")
            .Select(folder => Path.Combine(folder, name)).FirstOrDefault(File.Exists);

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!Path.Exists(Path.Combine(folder.FullName, "FlowGuard.sln")))
            folder = folder.Parent ?? throw new InvalidOperationException("This runs from inside the checkout.");
        return folder.FullName;
    }
}
