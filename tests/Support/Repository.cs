namespace FlowGuard.Testing;

/// <summary>Finds files in the checkout, and the public data sets beside it.</summary>
internal static class Repository
{
    public static string File(string relativePath) => Path.Combine(Checkout.Root, relativePath);

    /// <summary>A path under the <c>shared</c> folder beside the checkout; skips the test where it is absent.</summary>
    public static string Shared(string relativePath)
    {
        string path = Path.GetFullPath(Path.Combine(Checkout.Root, "..", "shared", relativePath));
        Assert.SkipUnless(Path.Exists(path), $"Needs the public data in ../shared/{relativePath}");
        return path;
    }
}
